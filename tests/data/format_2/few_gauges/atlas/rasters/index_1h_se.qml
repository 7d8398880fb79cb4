<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="5" classificationMax="16">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="6" color="#fff7e6" alpha="255" label="5 – 6 mm" />
          <item value="7" color="#feebc6" alpha="255" label="6 – 7 mm" />
          <item value="8" color="#fddfa5" alpha="255" label="7 – 8 mm" />
          <item value="9" color="#fcca85" alpha="255" label="8 – 9 mm" />
          <item value="10" color="#fbb565" alpha="255" label="9 – 10 mm" />
          <item value="11" color="#f49c54" alpha="255" label="10 – 11 mm" />
          <item value="12" color="#ee8244" alpha="255" label="11 – 12 mm" />
          <item value="13" color="#db6942" alpha="255" label="12 – 13 mm" />
          <item value="14" color="#c9503f" alpha="255" label="13 – 14 mm" />
          <item value="15" color="#aa3d42" alpha="255" label="14 – 15 mm" />
          <item value="inf" color="#8c2a45" alpha="255" label="15 – 16 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
