<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="14" classificationMax="45">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="16" color="#fffbd6" alpha="255" label="14 – 16 mm" />
          <item value="18" color="#e9f3b8" alpha="255" label="16 – 18 mm" />
          <item value="20" color="#c3e5af" alpha="255" label="18 – 20 mm" />
          <item value="22.5" color="#95d4b2" alpha="255" label="20 – 22.5 mm" />
          <item value="25" color="#67bfbb" alpha="255" label="22.5 – 25 mm" />
          <item value="27.5" color="#47a7c5" alpha="255" label="25 – 27.5 mm" />
          <item value="30" color="#3d88c1" alpha="255" label="27.5 – 30 mm" />
          <item value="35" color="#3f68b5" alpha="255" label="30 – 35 mm" />
          <item value="40" color="#47489e" alpha="255" label="35 – 40 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="40 – 45 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
