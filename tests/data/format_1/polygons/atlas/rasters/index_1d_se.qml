<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="2.5" classificationMax="6">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="2.75" color="#fff7e6" alpha="255" label="2.5 – 2.75 mm" />
          <item value="3" color="#feeecd" alpha="255" label="2.75 – 3 mm" />
          <item value="3.25" color="#fde5b4" alpha="255" label="3 – 3.25 mm" />
          <item value="3.5" color="#fdd99b" alpha="255" label="3.25 – 3.5 mm" />
          <item value="3.75" color="#fcc883" alpha="255" label="3.5 – 3.75 mm" />
          <item value="4" color="#fbb86a" alpha="255" label="3.75 – 4 mm" />
          <item value="4.25" color="#f7a55b" alpha="255" label="4 – 4.25 mm" />
          <item value="4.5" color="#f2924e" alpha="255" label="4.25 – 4.5 mm" />
          <item value="4.75" color="#eb7e44" alpha="255" label="4.5 – 4.75 mm" />
          <item value="5" color="#dd6b42" alpha="255" label="4.75 – 5 mm" />
          <item value="5.25" color="#cf5840" alpha="255" label="5 – 5.25 mm" />
          <item value="5.5" color="#bb4740" alpha="255" label="5.25 – 5.5 mm" />
          <item value="5.75" color="#a33943" alpha="255" label="5.5 – 5.75 mm" />
          <item value="inf" color="#8c2a45" alpha="255" label="5.75 – 6 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
