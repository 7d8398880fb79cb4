<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="60" classificationMax="200">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="70" color="#fffbd6" alpha="255" label="60 – 70 mm" />
          <item value="80" color="#e9f3b8" alpha="255" label="70 – 80 mm" />
          <item value="90" color="#c3e5af" alpha="255" label="80 – 90 mm" />
          <item value="100" color="#95d4b2" alpha="255" label="90 – 100 mm" />
          <item value="110" color="#67bfbb" alpha="255" label="100 – 110 mm" />
          <item value="120" color="#47a7c5" alpha="255" label="110 – 120 mm" />
          <item value="140" color="#3d88c1" alpha="255" label="120 – 140 mm" />
          <item value="160" color="#3f68b5" alpha="255" label="140 – 160 mm" />
          <item value="180" color="#47489e" alpha="255" label="160 – 180 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="180 – 200 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
